<mujoco model="crazyflie">
  <!-- Three slides with air drag, then yaw, pitch and roll. The battery sits a little forward. -->
  <option timestep="0.002" integrator="implicitfast"/>
  <default>
    <default class="flight">
      <joint type="slide" damping="0.006"/>
    </default>
    <!-- A rotor's drag torque, in N·m for each newton of thrust, turns the frame against it. -->
    <default class="clockwise">
      <motor gear="0 0 1 0 0 0.0339"/>
    </default>
    <default class="anticlockwise">
      <motor gear="0 0 1 0 0 -0.0339"/>
    </default>
  </default>
  <worldbody>
    <body name="frame">
      <joint name="x" class="flight" axis="1 0 0"/>
      <joint name="y" class="flight" axis="0 1 0"/>
      <joint name="z" class="flight" axis="0 0 1"/>
      <joint name="yaw" type="hinge" axis="0 0 1"/>
      <joint name="pitch" type="hinge" axis="0 1 0"/>
      <joint name="roll" type="hinge" axis="1 0 0"/>
      <inertial mass="0.03" pos="0.000043 0 0" diaginertia="1.43e-5 1.43e-5 2.85e-5"/>
      <site name="front_left" pos="0.030406 0.030406 0"/>
      <site name="front_right" pos="0.030406 -0.030406 0"/>
      <site name="rear_right" pos="-0.030406 -0.030406 0"/>
      <site name="rear_left" pos="-0.030406 0.030406 0"/>
      <site name="hook"/>
    </body>
  </worldbody>
  <actuator>
    <motor site="front_left" class="clockwise"/>
    <motor site="front_right" class="anticlockwise"/>
    <motor site="rear_right" class="clockwise"/>
    <motor site="rear_left" class="anticlockwise"/>
  </actuator>
</mujoco>
