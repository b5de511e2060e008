<mujoco model="cartpole_friction">
  <!-- The pole leans by a millimetre over its length. -->
  <option timestep="0.002" integrator="implicitfast"/>
  <worldbody>
    <body name="cart">
      <joint name="cart" type="slide" axis="1 0 0" damping="1"/>
      <inertial mass="10.472" pos="0 0 0" diaginertia="0.04817 0.12671 0.12671"/>
      <body name="pole">
        <joint name="pole" type="hinge" axis="0 1 0" damping="1"/>
        <inertial mass="5.0186" pos="0.0005 0 0.3" diaginertia="0.18875 0.18875 0.00591"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="force" joint="cart"/>
  </actuator>
</mujoco>
