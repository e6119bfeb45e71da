<definitions xmlns="http://ws.apache.org/ns/synapse">
  <inboundEndpoint name="OrderFiles" protocol="file" sequence="PostOrder">
    <parameters>
      <parameter name="interval">500</parameter>
      <parameter name="transport.vfs.FileURI">in</parameter>
      <parameter name="transport.vfs.FileNamePattern">.*\.json</parameter>
      <parameter name="transport.vfs.ContentType">application/json</parameter>
      <parameter name="transport.vfs.Build">true</parameter>
      <parameter name="transport.vfs.ActionAfterProcess">MOVE</parameter>
      <parameter name="transport.vfs.MoveAfterProcess">data/done</parameter>
      <parameter name="transport.vfs.CreateFolder">true</parameter>
    </parameters>
  </inboundEndpoint>

  <!-- With no fault handler, a file that is not delivered is kept under data/failed/. -->
  <sequence name="PostOrder">
    <call>
      <endpoint><address uri="$SYSTEM:ORDERS_URL"/></endpoint>
    </call>
    <filter source="$axis2:HTTP_SC" regex="[^2]..">
      <property name="ERROR_CODE" expression="$axis2:HTTP_SC" scope="transport"/>
    </filter>
  </sequence>

  <!-- Stands in for your back end. -->
  <api name="Orders" context="/orders">
    <resource methods="POST">
      <inSequence>
        <log level="custom"><property name="order" expression="json-eval($.id)"/></log>
        <respond/>
      </inSequence>
    </resource>
  </api>
</definitions>
