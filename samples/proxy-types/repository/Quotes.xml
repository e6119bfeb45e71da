<proxy xmlns="http://ws.apache.org/ns/synapse" name="Quotes" transports="http">
  <description>Stands in for the back end.</description>
  <target>
    <inSequence>
      <payloadFactory media-type="xml">
        <format><quote xmlns="urn:example:quotes"><symbol>$1</symbol><price>81.5</price></quote></format>
        <args><arg xmlns:q="urn:example:quotes" expression="//q:symbol/text()"/></args>
      </payloadFactory>
      <respond/>
    </inSequence>
  </target>
</proxy>
