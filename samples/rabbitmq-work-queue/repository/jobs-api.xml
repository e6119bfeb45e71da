<api xmlns="http://ws.apache.org/ns/synapse" name="jobs" context="/jobs">
  <resource methods="POST">
    <inSequence>
      <property name="OUT_ONLY" value="true"/>
      <send>
        <endpoint><address uri="rabbitmq:/jobs?rabbitmq.queue.name=jobs"/></endpoint>
      </send>
    </inSequence>
  </resource>
</api>
