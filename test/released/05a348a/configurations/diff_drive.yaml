# A differential drive under ros2_control, holding its place on a line and its heading.
#
# It needs diff_drive_controller and imu_sensor_broadcaster, with the robot started along the
# odometry's x axis and at an IMU yaw of 0. The sideways position is left out: at rest no linear
# law can steer it. Every number below is an example: put in those of your own robot, then run
# `arslo check --live` on this file.

period: 0.04                       # every second message, at the default publish_rate of 50 Hz

state:
  - /diff_drive_controller/odom:pose.pose.position.x
  - /imu_sensor_broadcaster/imu:orientation.yaw
  - /diff_drive_controller/odom:twist.twist.linear.x
  - /imu_sensor_broadcaster/imu:angular_velocity.z
command:
  - /diff_drive_controller/cmd_vel:twist.linear.x
  - /diff_drive_controller/cmd_vel:twist.angular.z
topic_types:                       # so that it can be stopped before its topics are discovered
  /diff_drive_controller/cmd_vel: geometry_msgs/msg/TwistStamped

# A guess at one period: each speed closes a third of the gap to its command. K0 is its LQR.
rough_a:
  - [1, 0, 0.04, 0]
  - [0, 1, 0, 0.04]
  - [0, 0, 0.67, 0]
  - [0, 0, 0, 0.67]
rough_b:
  - [0, 0]
  - [0, 0]
  - [0.33, 0]
  - [0, 0.33]

state_cost: [20, 10, 0.1, 0.1]
input_cost: [1, 0.5]
excitation: [0.1, 0.3]             # m/s and rad/s

input_limit: [0.5, 1.5]            # within the drive's own limits, so that it clips nothing more
state_limit: [0.5, 0.8, 0.8, 2.5]  # m, rad, m/s and rad/s
