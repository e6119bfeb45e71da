<api xmlns="http://ws.apache.org/ns/synapse" name="Orders" context="/orders">
  <resource methods="POST">
    <inSequence>
      <property name="ENABLE_REPLAY_TRANSACTION" value="true" scope="axis2" type="BOOLEAN"/>
      <call>
        <endpoint><address uri="http://127.0.0.1:8280/warehouse"/></endpoint>
      </call>
      <respond/>
    </inSequence>
  </resource>
</api>
