<api xmlns="http://ws.apache.org/ns/synapse" name="Desks" context="/desks">
  <resource methods="POST" uri-template="/{desk}">
    <inSequence>
      <payloadFactory media-type="json">
        <format>{"desk": "$1", "order": $2}</format>
        <args>
          <arg expression="$ctx:uri.var.desk"/>
          <arg evaluator="json" expression="$.id"/>
        </args>
      </payloadFactory>
      <respond/>
    </inSequence>
  </resource>
</api>
