<api xmlns="http://ws.apache.org/ns/synapse" name="Orders" context="/orders">
  <resource methods="POST">
    <inSequence>
      <property name="total" expression="json-eval($.total)"/>
      <filter xpath="$ctx:total >= 100">
        <then><property name="shipping" value="free"/></then>
        <else><property name="shipping" value="standard"/></else>
      </filter>
      <payloadFactory media-type="json">
        <format>{"total": $1, "shipping": "$2", "card": "$3"}</format>
        <args>
          <arg expression="$ctx:total"/>
          <arg expression="$ctx:shipping"/>
          <arg evaluator="json" expression="$.card"/>
        </args>
      </payloadFactory>
      <call>
        <endpoint><address uri="http://127.0.0.1:8280/warehouse"/></endpoint>
      </call>
      <respond/>
    </inSequence>
  </resource>
</api>
