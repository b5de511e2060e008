<mujoco model="rotary_pendulum">
  <!-- Furuta's pendulum: a level arm on a motor, with a rod that stands on its tip. -->
  <option timestep="0.001" integrator="implicitfast"/>
  <worldbody>
    <body name="arm" pos="0 0 0.5">
      <joint name="arm" type="hinge" axis="0 0 1" damping="0.003" armature="0.002"/>
      <inertial mass="0.25" pos="0.1 0 0" diaginertia="0.00001 0.0008 0.0008"/>
      <body name="rod" pos="0.2 0 0">
        <joint name="rod" type="hinge" axis="-1 0 0" damping="0.0002"/>
        <inertial mass="0.13" pos="0 0 0.17" diaginertia="0.0012 0.0012 0.00001"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="arm" joint="arm"/>
  </actuator>
</mujoco>
