<api xmlns="http://ws.apache.org/ns/synapse" name="Upload" context="/upload">
  <resource methods="PUT" uri-template="/{name}">
    <inSequence>
      <property name="transport.vfs.ReplyFileName" expression="$ctx:uri.var.name" scope="transport"/>
      <property name="OUT_ONLY" value="true"/>
      <send>
        <endpoint><address uri="$SYSTEM:UPLOAD_URL"/></endpoint>
      </send>
    </inSequence>
  </resource>
</api>
