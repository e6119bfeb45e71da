<proxy xmlns="http://ws.apache.org/ns/synapse" name="Quotes" transports="jms">
  <target>
    <inSequence>
      <payloadFactory media-type="json">
        <format>{"symbol": "$1", "price": 42}</format>
        <args><arg evaluator="json" expression="$.symbol"/></args>
      </payloadFactory>
      <respond/>
    </inSequence>
  </target>
</proxy>
