<?xml version="1.0" encoding="UTF-8"?>
<!--
  For a process that publishes raw images through Fast DDS:

      export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/fastdds.xml

  Its shared memory holds 512 KB by default, which is less than a 640x480 colour frame. The rest of
  the frame is then lost: a best-effort reader never gets it, and a reliable one has to ask again.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>room_for_a_frame</transport_id>
      <type>SHM</type>
      <segment_size>4194304</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="camera" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>room_for_a_frame</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
