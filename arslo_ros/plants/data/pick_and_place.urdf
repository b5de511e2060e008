<?xml version="1.0"?>
<!-- An invented six-joint arm of 18 kg with a reach of 1.1 m. Its links are solid cylinders. -->
<robot name="pick_and_place">
  <link name="link0"/>
  <link name="link1">
    <inertial>
      <origin xyz="0 0 0.0672"/>
      <mass value="4.2"/>
      <inertia ixx="0.01142" ixy="0" ixz="0" iyy="0.01142" iyz="0" izz="0.00492"/>
    </inertial>
  </link>
  <joint name="base" type="revolute">
    <parent link="link0"/>
    <child link="link1"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1" upper="3.1" effort="160" velocity="3"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0 0 0.1848"/>
      <mass value="7.5"/>
      <inertia ixx="0.129" ixy="0" ixz="0" iyy="0.129" iyz="0" izz="0.0163"/>
    </inertial>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0.16"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.1" upper="3.1" effort="160" velocity="3"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0.0924 0 0.0126"/>
      <mass value="3"/>
      <inertia ixx="0.00301" ixy="0" ixz="-0.00146" iyy="0.0137" iyz="0" izz="0.0135"/>
    </inertial>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0 0 0.44"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.1" upper="3.1" effort="110" velocity="3"/>
  </joint>
  <link name="link4">
    <inertial>
      <origin xyz="0.084 0 0"/>
      <mass value="1.6"/>
      <inertia ixx="0.000985" ixy="0" ixz="0" iyy="0.00583" iyz="0" izz="0.00583"/>
    </inertial>
  </link>
  <joint name="forearm" type="revolute">
    <parent link="link3"/>
    <child link="link4"/>
    <origin xyz="0.22 0 0.03"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3.1" upper="3.1" effort="30" velocity="3"/>
  </joint>
  <link name="link5">
    <inertial>
      <origin xyz="0.0378 0 0"/>
      <mass value="1.2"/>
      <inertia ixx="0.00061" ixy="0" ixz="0" iyy="0.00111" iyz="0" izz="0.00111"/>
    </inertial>
  </link>
  <joint name="wrist" type="revolute">
    <parent link="link4"/>
    <child link="link5"/>
    <origin xyz="0.2 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.1" upper="3.1" effort="30" velocity="3"/>
  </joint>
  <link name="link6">
    <inertial>
      <origin xyz="0.0504 0 0"/>
      <mass value="0.7"/>
      <inertia ixx="0.000248" ixy="0" ixz="0" iyy="0.000964" iyz="0" izz="0.000964"/>
    </inertial>
  </link>
  <joint name="flange" type="revolute">
    <parent link="link5"/>
    <child link="link6"/>
    <origin xyz="0.09 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3.1" upper="3.1" effort="20" velocity="3"/>
  </joint>
  <link name="link7"/>
  <joint name="tool" type="fixed">
    <parent link="link6"/>
    <child link="link7"/>
    <origin xyz="0.12 0 0"/>
  </joint>
</robot>
