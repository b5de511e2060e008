<mujoco model="crane">
  <!-- A bridge, its trolley, and a load that swings both ways on 1.5 m of rope. -->
  <option timestep="0.005" integrator="implicitfast"/>
  <worldbody>
    <body name="bridge" pos="0 0 3">
      <joint name="bridge" type="slide" axis="1 0 0" damping="20"/>
      <inertial mass="60" pos="0 0 0" diaginertia="20 1 20"/>
      <body name="trolley">
        <joint name="trolley" type="slide" axis="0 1 0" damping="8"/>
        <inertial mass="15" pos="0 0 0" diaginertia="0.2 0.2 0.2"/>
        <body name="load">
          <joint name="sway_x" type="hinge" axis="0 -1 0" damping="0.5"/>
          <joint name="sway_y" type="hinge" axis="1 0 0" damping="0.5"/>
          <inertial mass="25" pos="0 0 -1.5" diaginertia="0.4 0.4 0.4"/>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="bridge" joint="bridge"/>
    <motor name="trolley" joint="trolley"/>
  </actuator>
</mujoco>
