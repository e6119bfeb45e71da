import { expect, test } from 'vitest';
import { NodeList } from '../../src/mediators/transform/freemarker/nodes.ts';
import { compileTemplate } from '../../src/mediators/transform/freemarker/template.ts';
import { parseXml } from '../../src/xml/reader.ts';
import { disagreements } from '../support/java-oracle.ts';

const XML = '<s xmlns:p="urn:p"><i n="1.5">rope</i><i n="20">net &amp; hook</i><p:q>z</p:q><e/><g><a-b>7</a-b></g></s>';
const DATA = '<#assign u={"name":"ida berg","n":1234.5,"tags":["b","a","C"],"ok":true,"rows":[{"k":2},{"k":1}]}>';

const EXPRESSIONS = String.raw`
  1234567 ¦ 2.71828 ¦ 0.0005 ¦ 10/4 ¦ (1/3)?c ¦ -7%3 ¦ 7.9%2 ¦ 1+2*3-4 ¦ (0.1+0.2)?c ¦ "a"+1000 ¦ 1+"a" ¦ 1/0 ¦ true ¦ true?c
  u.n?c ¦ u.n?string("0.00") ¦ u.n?string["#,##0"] ¦ 0.5?string("#.##") ¦ 0.5?string("#.00") ¦ 5?string("000") ¦ 0.256?string.percent
  u.n?string.currency ¦ (-u.n)?string("0.# 'kg'") ¦ u.n?string.computer ¦ u.n?int ¦ u.n?round ¦ (-1.5)?round ¦ (-1.5)?floor ¦ 1.2?ceiling
  (-3)?abs ¦ "12.50"?number ¦ "x"?number ¦ u.ok?string("y","n") ¦ u.ok?string ¦ u.ok?then(1,none) ¦ "true"?boolean?c ¦ 2?switch(1,"a",2,"b","c")
  u.none ¦ u.none! ¦ u.none!"d" ¦ u.none.x!"d" ¦ (u.none.x)!"d" ¦ u.none!1+2 ¦ u.none???c ¦ (u.none.x)???c ¦ u.none?has_content?c ¦ []?has_content?c
  u.none?default("d") ¦ u.name?exists?c ¦ (u.name=="ida berg"&&!u.ok||u.n>1)?c ¦ (u.n lte 1)?c ¦ (1=="1")?c ¦ ("a"<"b")?c ¦ (1.0==1)?c ¦ (u.n!=1)?c
  u.name?upper_case ¦ u.name?upperCase ¦ u.name?cap_first ¦ "aB cD"?capitalize ¦ " x "?trim ¦ u.name?length ¦ u.name[0] ¦ u.name[4..] ¦ u.name[0..2]
  u.name[0..<2] ¦ u.name[4..*99] ¦ u.name[0..99] ¦ u.name?substring(1,3) ¦ u.name?contains("a b")?c ¦ u.name?index_of("b") ¦ u.name?keep_after(" ")
  "a.b.c"?keep_before_last(".") ¦ "a.b.c"?keep_after_last(".") ¦ u.name?remove_beginning("id") ¦ u.name?ensure_ends_with("!") ¦ 7?left_pad(4,"0")
  "a"?right_pad(6,"xy") ¦ "a.b"?replace(".","$") ¦ "aAa"?replace("a","-","if") ¦ "a12"?replace("(\\d)","<$1>","r") ¦ "a,,b,"?split(",")?size
  "a1"?matches(r"\w\d")?c ¦ "a\"b\n"?json_string ¦ "<a&'>"?xml ¦ "<'>"?html ¦ "a b/é!"?url("UTF-8") ¦ "a b/c"?url_path("UTF-8") ¦ "x\l\x41"
  u.tags?size ¦ u.tags?first ¦ u.tags?last ¦ u.tags[5]!"-" ¦ u.tags?sort?join("") ¦ u.tags?reverse?join(", ") ¦ []?join(",","none") ¦ u.tags[1..]?join("")
  u.rows?sort_by("k")[0].k ¦ u.rows?map(r->r.k*2)?join("+") ¦ u.rows?filter(r -> r.k>1)?size ¦ u.tags?seq_contains("a")?c ¦ u.tags?seq_index_of(1)
  (1..5)?chunk(2)?size ¦ (3..1)?join("") ¦ [3,9,2]?max ¦ (u.tags+["z"])?size ¦ u?keys?join("") ¦ (u+{"n":1})["n"] ¦ u.tags?is_sequence?c ¦ u.n?is_string?c
  '{"a":[1]}'?eval_json.a[0] ¦ "2031-07-04"?date("yyyy-MM-dd")?string("d MMM yy") ¦ "2031-07-04"?date.iso ¦ 1940000000000?number_to_datetime?iso_utc
  "2031-07-04T10:20:00Z"?datetime.iso?long?c ¦ "2031-07-04T10:20:00.500+02:00"?datetime.iso?iso_utc_ms ¦ u ¦ u.tags
  doc.s.i[1] ¦ doc.s.i ¦ doc.s.i?size ¦ doc.s.i[0].@n?number*2 ¦ doc.s.e ¦ doc.s.g ¦ doc.s.g.a\-b ¦ doc.s.g["a-b"] ¦ doc.s.none???c ¦ doc.s.none[0]!"-"
  doc.s.none?has_content?c ¦ doc.s.*?size ¦ doc.**?size ¦ doc.s.g.@@text ¦ doc.s.g?node_name ¦ doc.s.q?size ¦ (doc.s.i[0]=="rope")?c ¦ doc.s.g?children?size`;

const TEMPLATES = [
  '${"<${u.name}> ${u.n}"}',
  '<#if u.n gt 2000>a<#elseif (u.n > 1000)>b<#else>c</#if><#if u.name>x</#if>',
  '<#if u.n gt 2000>a<#elseif (u.n > 1000)>b<#else>c</#if>',
  '<#list u.tags as t>${t?index}${t}${t_has_next?c}<#sep>, </#list>|<#list [] as t>x<#else>none</#list>',
  '<#list u.tags>[<#items as t>${t?counter}<#sep>;</#sep></#items>]</#list><#list u.none! as t>x</#list>',
  '<#list u.rows[0] as k, v>${k}=${v}</#list><#list 1..9 as i><#if i==2><#continue></#if><#if i==4><#break></#if>${i}</#list>',
  '<#assign a=1 b=a+1><#assign a+=5><#assign b++/><#assign c>x${a}</#assign>${a}${b}${c?length}',
  '<#switch 2><#case 1>a<#case 2>b<#case 3>c<#break><#default>d</#switch><#switch "x"><#case "y">a<#default>d</#switch>',
  '<@m a=1>in</@m><@m 2 3/><#macro m a b=a+1><#local c=a*b>${c}<#nested></#macro>',
  '<#macro each xs><#list xs as x><#nested x></#list></#macro><@each u.tags; t>(${t})</@>',
  '<#function f n><#if n lt 2><#return 1></#if><#return n*f(n-1)></#function>${f(7)}',
  '<#attempt>a${none}<#recover>b</#attempt><#compress> a  b\n\n c </#compress><@compress single_line=true>a\n b</@compress>',
  '<#setting number_format="0.0"><#setting boolean_format="y,n">${u.n}${u.ok}<#noparse>${x}</#noparse><#-- ${x} -->',
  '<#escape x as x?upper_case>${u.name}<#noescape>${u.name}</#noescape></#escape>',
  'a<#stop "no">',
  '<#if true>a',
  '${1 +}',
  '\n{\n  <#list u.tags as t>\n    "${t}"<#sep>,</#sep>\n  </#list>\n  <#if u.ok>yes</#if>\n  <#-- note -->\n  <#assign x=1>\n}\n',
  'x\n<#list u.tags as t>\r\n<#if t=="a">\r\n  ${t}\r\n<#else>\r\n-\r\n</#if>\r\n</#list>\r\n',
  'x\n<#assign a=1>\n\n<#assign b=2>\n  ${a}<#t>\n  ${b}<#rt>\ny\n  <#if true> <#if true>\nz\n</#if></#if>',
  '<#list doc.s.i as i>${i.@n}:${i}<#if i?has_next>|</#if></#list>',
];

test('templates give what FreeMarker gives', () => {
  const expressions = EXPRESSIONS.trim()
    .split(/\s*[¦\n]\s*/)
    .map((expression) => `\${${expression}}`);
  const templates = [
    ...[...expressions, ...TEMPLATES].map((template) => DATA + template),
    '<#ftl ns_prefixes={"x":"urn:p"}>${doc.s["x:q"]}${doc.s.x\\:q}',
  ];
  const render = (_, template, xml) =>
    compileTemplate(template)({
      variable: (name) => (name === 'doc' ? new NodeList([parseXml(xml)]) : undefined),
      now: Date.now,
      newOutput() {
        const write = (text) => {
          output.text += text;
        };
        const output = { text: '', literal: write, value: write };
        return output;
      },
    });
  expect(
    disagreements(
      templates.map((template) => ['freemarker', template, XML]),
      render,
    ),
  ).toEqual([]);
});
