<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>org.ledd1.Desktop</id>
  <name>Lights</name>
  <summary>Set the scenes, colours and brightness of LEDs</summary>
  <metadata_license>CC0-1.0</metadata_license>
  <description>
    <p>
      Lights is the window of ledd, the service that runs the LEDs of a Linux board. It shows a
      scene with one click, and gives each light a switch, a slider, a colour and a pattern.
    </p>
    <p>It also tells which program holds a light, and what to do about a chip that has failed.</p>
  </description>
  <launchable type="desktop-id">org.ledd1.Desktop.desktop</launchable>
  <provides>
    <binary>ledd-desktop</binary>
  </provides>
  <requires>
    <display_length compare="ge">360</display_length>
  </requires>
  <supports>
    <control>keyboard</control>
    <control>pointing</control>
    <control>touch</control>
  </supports>
  <content_rating type="oars-1.1"/>
  <releases>
    <release version="0.4.0" date="2027-01-02"/>
  </releases>
</component>
