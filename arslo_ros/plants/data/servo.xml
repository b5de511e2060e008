<mujoco model="servo">
  <!-- The input is in volts: the gear is torque a volt, and the damping includes the back EMF. -->
  <compiler angle="radian"/>
  <option timestep="0.0005" integrator="implicitfast"/>
  <default>
    <joint type="hinge" axis="0 1 0"/>
  </default>
  <worldbody>
    <body name="horn">
      <joint name="shaft" damping="1.6548" armature="0.0266"/>
      <inertial mass="0.01" pos="0 0 0" diaginertia="0.00001 0.00001 0.00001"/>
      <body name="arm">
        <joint name="backlash" damping="0.005" range="-0.003 0.003" solreflimit="0.002 1"/>
        <inertial mass="1" pos="0 0 -0.15" diaginertia="0.00036 0.00036 0.00036"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="volts" joint="shaft" gear="0.73909"/>
  </actuator>
</mujoco>
