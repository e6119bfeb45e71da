<proxy xmlns="http://ws.apache.org/ns/synapse" name="Alarms" transports="mqtt">
  <target>
    <inSequence>
      <filter xpath="number(//celsius) > 30">
        <payloadFactory media-type="text">
          <format>$1 is too hot</format>
          <args><arg expression="$trp:MQTT_TOPIC"/></args>
        </payloadFactory>
        <send>
          <endpoint><address uri="mqtt:/alarms?mqtt.topic.name=alarms"/></endpoint>
        </send>
      </filter>
    </inSequence>
  </target>
  <parameter name="mqtt.topic.name">sensors/+</parameter>
</proxy>
