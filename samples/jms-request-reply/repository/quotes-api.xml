<api xmlns="http://ws.apache.org/ns/synapse" name="quotes" context="/quotes">
  <resource methods="POST">
    <inSequence>
      <call>
        <endpoint><address uri="jms:/Quotes"/></endpoint>
      </call>
      <respond/>
    </inSequence>
  </resource>
</api>
