<api xmlns="http://ws.apache.org/ns/synapse" name="Stock" context="/stock">
  <resource methods="GET" uri-template="/{part}">
    <inSequence>
      <payloadFactory media-type="xml">
        <format><w:getLevel xmlns:w="urn:warehouse"><w:part>$1</w:part></w:getLevel></format>
        <args><arg expression="string($ctx:uri.var.part)"/></args>
      </payloadFactory>
      <header name="Action" value="urn:getLevel"/>
      <property name="FORCE_ERROR_ON_SOAP_FAULT" value="true"/>
      <call>
        <endpoint>
          <address uri="http://127.0.0.1:8280/services/Warehouse" format="soap11">
            <!-- Or one unknown part would suspend the endpoint for everyone. -->
            <suspendOnFailure><errorCodes>-1</errorCodes></suspendOnFailure>
          </address>
        </endpoint>
      </call>
      <property name="messageType" value="application/json" scope="axis2"/>
      <respond/>
    </inSequence>
    <faultSequence>
      <payloadFactory media-type="json">
        <format>{"error": "$1"}</format>
        <args><arg expression="$ctx:ERROR_MESSAGE" literal="true"/></args>
      </payloadFactory>
      <property name="HTTP_SC" value="404" scope="axis2"/>
      <respond/>
    </faultSequence>
  </resource>
</api>
