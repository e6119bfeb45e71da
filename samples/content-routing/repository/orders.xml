<api xmlns="http://ws.apache.org/ns/synapse" name="Orders" context="/orders">
  <resource methods="POST">
    <inSequence>
      <filter xpath="//total > 1000">
        <then><property name="uri.var.desk" value="review"/></then>
        <else><property name="uri.var.desk" value="standard"/></else>
      </filter>
      <log level="custom"><property name="desk" expression="$ctx:uri.var.desk"/></log>
      <call>
        <endpoint><http method="post" uri-template="http://127.0.0.1:8280/desks/{uri.var.desk}"/></endpoint>
      </call>
      <respond/>
    </inSequence>
  </resource>
</api>
