<mujoco model="arm">
  <!-- Two joints in a vertical plane. At zero the arm is level; positive angles lift it. -->
  <compiler angle="radian"/>
  <option timestep="0.004" integrator="RK4"/>
  <default>
    <geom type="capsule" size="0.03" contype="0" conaffinity="0"/>
    <joint type="hinge" axis="0 -1 0" range="-2.8 2.8" damping="0.1" armature="0.05"/>
  </default>
  <worldbody>
    <body name="upper_arm" pos="0 0 1">
      <joint name="shoulder"/>
      <geom fromto="0 0 0 0.4 0 0" mass="2"/>
      <body name="forearm" pos="0.4 0 0">
        <joint name="elbow"/>
        <geom fromto="0 0 0 0.35 0 0" mass="1"/>
        <site name="tool" pos="0.35 0 0"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="shoulder" joint="shoulder" ctrlrange="-40 40"/>
    <motor name="elbow" joint="elbow" ctrlrange="-20 20"/>
  </actuator>
</mujoco>
