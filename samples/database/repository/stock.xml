<definitions xmlns="http://ws.apache.org/ns/synapse">
  <api name="Stock" context="/stock">
    <resource methods="GET" uri-template="/{item}">
      <inSequence>
        <dblookup>
          <connection><pool><dsName>Shop</dsName></pool></connection>
          <statement>
            <sql>select amount from stock where item = ?</sql>
            <parameter expression="$ctx:uri.var.item" type="VARCHAR"/>
            <result name="count" column="amount"/>
          </statement>
        </dblookup>
        <filter xpath="not($ctx:count)">
          <property name="HTTP_SC" scope="axis2" value="404"/>
          <respond/>
        </filter>
        <payloadFactory media-type="json">
          <format>{"item":"$1","count":$2}</format>
          <args>
            <arg expression="$ctx:uri.var.item"/>
            <arg expression="$ctx:count"/>
          </args>
        </payloadFactory>
        <respond/>
      </inSequence>
    </resource>

    <resource methods="PUT" uri-template="/{item}">
      <inSequence>
        <transaction action="new"/>
        <dbreport useTransaction="true">
          <connection><pool><dsName>Shop</dsName></pool></connection>
          <statement>
            <sql>delete from stock where item = ?</sql>
            <parameter expression="$ctx:uri.var.item" type="VARCHAR"/>
          </statement>
          <statement>
            <sql>insert into stock values (?, ?)</sql>
            <parameter expression="$ctx:uri.var.item" type="VARCHAR"/>
            <parameter expression="json-eval($.count)" type="INTEGER"/>
          </statement>
        </dbreport>
        <transaction action="commit"/>
      </inSequence>
    </resource>
  </api>

  <task name="CreateTable">
    <property name="injectTo" value="sequence"/>
    <property name="sequenceName" value="CreateTable"/>
    <property name="message"><start xmlns=""/></property>
  </task>

  <sequence name="CreateTable">
    <dbreport>
      <connection><pool><dsName>Shop</dsName></pool></connection>
      <statement>
        <sql>create table if not exists stock (item varchar(100) primary key, amount integer not null)</sql>
      </statement>
    </dbreport>
  </sequence>
</definitions>
