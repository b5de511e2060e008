<mujoco model="flexible_arm">
  <!-- Two links in a vertical plane. Each hangs on its motor by the spring of a harmonic drive. -->
  <option timestep="0.001" integrator="implicitfast"/>
  <default>
    <joint type="hinge" axis="0 -1 0"/>
    <geom type="capsule" size="0.03" contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <body name="upper_arm" pos="0 0 1">
      <joint name="shoulder" armature="0.6" damping="2"/>
      <joint name="shoulder_spring" stiffness="2500" damping="1.5"/>
      <geom fromto="0 0 0 0.45 0 0" mass="3"/>
      <body name="forearm" pos="0.45 0 0">
        <joint name="elbow" armature="0.2" damping="0.8"/>
        <joint name="elbow_spring" stiffness="900" damping="0.4"/>
        <geom fromto="0 0 0 0.4 0 0" mass="1.5"/>
        <geom type="sphere" pos="0.4 0 0" size="0.04" mass="0.8"/>
        <site name="tool" pos="0.4 0 0"/>
      </body>
    </body>
  </worldbody>
</mujoco>
