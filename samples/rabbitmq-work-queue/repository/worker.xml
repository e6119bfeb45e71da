<proxy xmlns="http://ws.apache.org/ns/synapse" name="Worker" transports="rabbitmq">
  <target>
    <inSequence>
      <log level="custom">
        <property name="job" expression="json-eval($.id)"/>
      </log>
    </inSequence>
  </target>
  <parameter name="rabbitmq.queue.name">jobs</parameter>
</proxy>
