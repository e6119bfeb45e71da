<?xml version="1.0" encoding="UTF-8"?>
<!-- Try: curl http://localhost:8280/hello/world. Edit this file or add others; changes apply while the server runs. -->
<api xmlns="http://ws.apache.org/ns/synapse" name="Hello" context="/hello">
  <resource methods="GET" uri-template="/{name}">
    <inSequence>
      <payloadFactory media-type="json">
        <format>{"greeting": "Hello, $1!"}</format>
        <args>
          <arg expression="$ctx:uri.var.name" literal="true"/>
        </args>
      </payloadFactory>
      <respond/>
    </inSequence>
  </resource>
</api>
