<mujoco model="belt">
  <!-- A pulley, as its equivalent mass, pulls a carriage through a belt that rings at 25 Hz. -->
  <option timestep="0.0005" integrator="implicitfast"/>
  <default>
    <joint type="slide" axis="1 0 0"/>
  </default>
  <worldbody>
    <body name="pulley">
      <joint name="motor" damping="5"/>
      <inertial mass="1" pos="0 0 0" diaginertia="0.01 0.01 0.01"/>
      <body name="carriage">
        <joint name="belt" stiffness="20000" damping="6"/>
        <inertial mass="4" pos="0 0 0" diaginertia="0.01 0.01 0.01"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="force" joint="motor"/>
  </actuator>
</mujoco>
