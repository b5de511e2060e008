<mujoco model="panda">
  <!-- The links' frames and inertias are from panda.urdf in example-robot-data, and the joints'
       armature and damping from the FR3 of MuJoCo Menagerie. As on the real arm, the drives carry
       the links' weight, but they do not know of the payload. -->
  <compiler angle="radian"/>
  <option timestep="0.00125" integrator="implicitfast"/>
  <default>
    <joint type="hinge" axis="0 0 1" damping="0.21" armature="0.195"/>
    <default class="wrist">
      <joint armature="0.074"/>
    </default>
  </default>
  <worldbody>
    <body name="link1" pos="0 0 0.333" gravcomp="1">
      <joint name="joint1"/>
      <inertial mass="4.9707" pos="0.003875 0.002081 -0.04762"
                diaginertia="0.70714 0.70344 0.37218"
                quat="0.71155 0.0063435 -0.013112 0.70249"/>
      <body name="link2" zaxis="0 1 0" gravcomp="1">
        <joint name="joint2"/>
        <inertial mass="0.64693" pos="-0.003141 -0.02872 0.003495"
                  diaginertia="0.031033 0.0283 0.016333"
                  quat="-0.16817 0.82837 -0.12288 0.52003"/>
        <body name="link3" pos="0 -0.316 0" zaxis="0 -1 0" gravcomp="1">
          <joint name="joint3"/>
          <inertial mass="3.2286" pos="0.027518 0.039252 -0.066502"
                    diaginertia="0.041501 0.041479 0.021843"
                    quat="0.66277 -0.0067833 0.25205 0.7051"/>
          <body name="link4" pos="0.0825 0 0" zaxis="0 -1 0" gravcomp="1">
            <joint name="joint4"/>
            <inertial mass="3.5879" pos="-0.05317 0.10442 0.027454"
                      diaginertia="0.03496 0.028148 0.0184"
                      quat="0.65058 0.52982 -0.096203 0.53552"/>
            <body name="link5" pos="-0.0825 0.384 0" zaxis="0 1 0" gravcomp="1">
              <joint name="joint5" class="wrist"/>
              <inertial mass="1.2259" pos="-0.011953 0.041065 -0.038437"
                        diaginertia="0.036763 0.028853 0.019349"
                        quat="0.98731 -0.012195 0.071919 -0.14104"/>
              <body name="link6" zaxis="0 -1 0" gravcomp="1">
                <joint name="joint6" class="wrist"/>
                <inertial mass="1.6666" pos="0.060149 -0.014117 -0.010517"
                          diaginertia="0.0058428 0.0043104 0.0030751"
                          quat="0.10108 0.59332 0.028723 0.79808"/>
                <body name="link7" pos="0.088 0 0" zaxis="0 -1 0" gravcomp="1">
                  <joint name="joint7" class="wrist"/>
                  <inertial mass="1.4955" pos="0.0017209 0.0013604 0.10049"
                            diaginertia="0.01667 0.014155 0.0087735"
                            quat="0.99254 -0.0633 0.038602 0.096777"/>
                  <body name="payload" pos="0 0 0.2">
                    <inertial mass="0.2" pos="0 0 0" diaginertia="7.2e-5 7.2e-5 7.2e-5"/>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
</mujoco>
