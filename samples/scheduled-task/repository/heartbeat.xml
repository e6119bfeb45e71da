<definitions xmlns="http://ws.apache.org/ns/synapse">
  <task name="Heartbeat" class="org.apache.synapse.startup.tasks.MessageInjector">
    <trigger interval="5"/>
    <property name="injectTo" value="sequence"/>
    <property name="sequenceName" value="Beat"/>
    <property name="message">
      <beat xmlns="">alive</beat>
    </property>
  </task>

  <sequence name="Beat">
    <log level="custom">
      <property name="heartbeat" expression="//beat"/>
    </log>
  </sequence>
</definitions>
