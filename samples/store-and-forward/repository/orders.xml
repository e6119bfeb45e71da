<definitions xmlns="http://ws.apache.org/ns/synapse">
  <api name="Orders" context="/orders">
    <resource methods="POST">
      <inSequence>
        <store messageStore="Orders"/>
      </inSequence>
    </resource>
  </api>

  <messageStore name="Orders"/>
  <messageStore name="DeadOrders"/>

  <endpoint name="Warehouse">
    <address uri="http://127.0.0.1:9000/orders"/>
  </endpoint>

  <messageProcessor name="Forwarder" messageStore="Orders" targetEndpoint="Warehouse"
      class="org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor">
    <parameter name="interval">10</parameter>
    <parameter name="client.retry.interval">1000</parameter>
    <parameter name="max.delivery.attempts">300</parameter>
    <parameter name="message.processor.failMessagesStore">DeadOrders</parameter>
  </messageProcessor>
</definitions>
