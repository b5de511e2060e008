<mujoco model="joint">
  <!-- One horizontal joint: 0.5 kg·m², with 0.5 N·m·s of viscous friction. The figures are invented. -->
  <option timestep="0.001" gravity="0 0 0" integrator="implicitfast"/>
  <worldbody>
    <body name="link">
      <joint name="joint" axis="0 0 1" damping="0.5"/>
      <inertial pos="0 0 0" mass="5" diaginertia="0.5 0.5 0.5"/>
    </body>
  </worldbody>
  <actuator>
    <motor joint="joint" ctrlrange="-30 30"/>
  </actuator>
</mujoco>
