<definitions xmlns="http://ws.apache.org/ns/synapse">
  <inboundEndpoint name="Chat" protocol="ws" sequence="relay">
    <parameters>
      <parameter name="inbound.ws.port">9091</parameter>
      <parameter name="ws.client.side.broadcast.level">2</parameter>
    </parameters>
  </inboundEndpoint>
  <sequence name="relay">
    <respond/>
  </sequence>
</definitions>
