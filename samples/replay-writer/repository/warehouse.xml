<!-- Plays the back end, so that the sample needs nothing else. -->
<api xmlns="http://ws.apache.org/ns/synapse" name="Warehouse" context="/warehouse">
  <resource methods="POST">
    <inSequence>
      <payloadFactory media-type="json">
        <format>{"accepted": true}</format>
        <args/>
      </payloadFactory>
      <respond/>
    </inSequence>
  </resource>
</api>
