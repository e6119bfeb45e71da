<api xmlns="http://ws.apache.org/ns/synapse" name="Alerts" context="/alerts">
  <resource methods="POST">
    <inSequence>
      <property name="Subject" expression="json-eval($.title)" scope="transport"/>
      <property name="transport.mail.Format" value="Attachment" scope="axis2"/>
      <property name="OUT_ONLY" value="true"/>
      <send>
        <endpoint>
          <address uri="mailto:ops@example.com"/>
        </endpoint>
      </send>
    </inSequence>
  </resource>
</api>
