<proxy xmlns="http://ws.apache.org/ns/synapse" name="Recode" transports="vfs">
  <target>
    <inSequence>
      <property name="CHARACTER_SET_ENCODING" value="UTF-8" scope="axis2"/>
      <property name="transport.vfs.ReplyFileName" expression="$trp:FILE_NAME" scope="transport"/>
      <property name="OUT_ONLY" value="true"/>
      <send>
        <endpoint><address uri="vfs:data/out/?transport.vfs.UseTempFile=true"/></endpoint>
      </send>
    </inSequence>
  </target>
  <parameter name="transport.PollInterval">500ms</parameter>
  <parameter name="transport.vfs.FileURI">in</parameter>
  <parameter name="transport.vfs.FileNamePattern">.*\.txt</parameter>
  <parameter name="transport.vfs.ContentType">text/plain; charset=ISO-8859-1</parameter>
</proxy>
