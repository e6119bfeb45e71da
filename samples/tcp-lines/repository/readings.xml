<proxy xmlns="http://ws.apache.org/ns/synapse" name="Readings" transports="tcp">
  <target>
    <inSequence>
      <payloadFactory media-type="text">
        <format>OK $1</format>
        <args>
          <arg evaluator="json" expression="$.meter"/>
        </args>
      </payloadFactory>
      <respond/>
    </inSequence>
  </target>
  <parameter name="transport.tcp.port">6060</parameter>
  <parameter name="transport.tcp.contentType">application/json</parameter>
  <parameter name="transport.tcp.recordDelimiter">\n</parameter>
</proxy>
