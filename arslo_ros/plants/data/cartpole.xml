<mujoco model="cartpole">
  <option timestep="0.004" integrator="RK4"/>
  <default>
    <geom contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <geom name="rail" type="capsule" fromto="-2.6 0 1 2.6 0 1" size="0.02"/>
    <body name="cart" pos="0 0 1">
      <joint name="cart" type="slide" axis="1 0 0" range="-2.4 2.4" damping="0.05"/>
      <geom type="box" size="0.15 0.1 0.05" mass="1"/>
      <body name="pole">
        <joint name="pole" type="hinge" axis="0 1 0" damping="0.001"/>
        <geom type="cylinder" fromto="0 0 0 0 0 0.8" size="0.01" mass="0.1"/>
        <site name="tip" pos="0 0 0.8"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="cart" joint="cart" ctrlrange="-20 20"/>
  </actuator>
</mujoco>
