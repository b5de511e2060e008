<mujoco model="balancer">
  <!-- The wheels do not slip, so the ground is a rail. The centre of mass is 2 mm forward. -->
  <option timestep="0.001" integrator="implicitfast"/>
  <worldbody>
    <body name="wheels">
      <joint name="ground" type="slide" axis="1 0 0"/>
      <inertial mass="0.55" pos="0 0 0" diaginertia="0.001 0.001 0.001"/>
      <body name="trunk">
        <joint name="pitch" type="hinge" axis="0 1 0"/>
        <inertial mass="5" pos="0.002 0 0.28" diaginertia="0.15 0.12 0.05"/>
      </body>
    </body>
  </worldbody>
  <tendon>
    <!-- The angle of a 5 cm wheel against the trunk, where the motor and its friction act. -->
    <fixed name="axle" damping="0.002" frictionloss="0.04"
           solreffriction="0.004 1" solimpfriction="0.999 0.9999 0.001">
      <joint joint="ground" coef="20"/>
      <joint joint="pitch" coef="-1"/>
    </fixed>
  </tendon>
  <actuator>
    <motor name="wheels" tendon="axle"/>
  </actuator>
</mujoco>
