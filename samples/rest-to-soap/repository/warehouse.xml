<proxy xmlns="http://ws.apache.org/ns/synapse" xmlns:w="urn:warehouse" name="Warehouse" transports="http">
  <target>
    <inSequence>
      <switch source="//w:part">
        <case regex="bolt|nut">
          <payloadFactory media-type="xml">
            <format><w:level><w:part>$1</w:part><w:count>120</w:count></w:level></format>
            <args><arg expression="//w:part"/></args>
          </payloadFactory>
        </case>
        <default>
          <makefault>
            <code xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" value="s:Client"/>
            <reason expression="concat('No such part: ', //w:part)"/>
          </makefault>
        </default>
      </switch>
      <respond/>
    </inSequence>
  </target>
</proxy>
