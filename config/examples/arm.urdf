<?xml version="1.0"?>
<!-- A made-up arm of five joints and a gripper, to try the filter with. -->
<robot name="example_arm">
  <link name="base">
    <collision>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.08" length="0.12"/></geometry>
    </collision>
  </link>
  <link name="turret">
    <collision>
      <origin xyz="0 0 0.09"/>
      <geometry><cylinder radius="0.05" length="0.18"/></geometry>
    </collision>
  </link>
  <link name="upper_arm">
    <collision>
      <origin xyz="0 0 0.175"/>
      <geometry><cylinder radius="0.035" length="0.35"/></geometry>
    </collision>
  </link>
  <link name="forearm">
    <collision>
      <origin xyz="0 0 0.14"/>
      <geometry><cylinder radius="0.03" length="0.28"/></geometry>
    </collision>
  </link>
  <link name="wrist">
    <collision>
      <origin xyz="0 0 0.04"/>
      <geometry><sphere radius="0.035"/></geometry>
    </collision>
  </link>
  <link name="hand">
    <collision>
      <origin xyz="0 0 0.02"/>
      <geometry><box size="0.04 0.1 0.04"/></geometry>
    </collision>
  </link>
  <link name="left_finger">
    <collision>
      <origin xyz="0 0.005 0.03"/>
      <geometry><box size="0.02 0.01 0.06"/></geometry>
    </collision>
  </link>
  <link name="right_finger">
    <collision>
      <origin xyz="0 -0.005 0.03"/>
      <geometry><box size="0.02 0.01 0.06"/></geometry>
    </collision>
  </link>

  <joint name="pan" type="revolute">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.12"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" velocity="2.0" effort="50"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.18"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.4" upper="1.8" velocity="2.0" effort="50"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.35"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.5" upper="2.6" velocity="2.0" effort="30"/>
  </joint>
  <joint name="wrist_pitch" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0 0 0.3"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.8" upper="1.8" velocity="3.0" effort="10"/>
  </joint>
  <joint name="wrist_roll" type="continuous">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0 0 0.08"/>
    <axis xyz="0 0 1"/>
    <limit velocity="3.0" effort="10"/>
  </joint>
  <joint name="grip" type="prismatic">
    <parent link="hand"/>
    <child link="left_finger"/>
    <origin xyz="0 0 0.04"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" velocity="0.1" effort="20"/>
  </joint>
  <joint name="grip_mirror" type="prismatic">
    <parent link="hand"/>
    <child link="right_finger"/>
    <origin xyz="0 0 0.04"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.04" upper="0" velocity="0.1" effort="20"/>
    <mimic joint="grip" multiplier="-1"/>
  </joint>
</robot>
