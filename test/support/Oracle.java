import java.io.*;
import java.nio.charset.StandardCharsets;
import java.text.SimpleDateFormat;
import java.time.*;
import java.time.format.DateTimeFormatter;
import java.util.*;
import java.util.regex.*;

/** Answers one question a line with Java's own libraries. Texts are hexadecimal UTF-8; see java-oracle.ts. */
public class Oracle {
  public static void main(String[] args) throws IOException {
    var input = new BufferedReader(new InputStreamReader(System.in));
    var output = new StringBuilder();
    var hex = HexFormat.of();
    for (String line; (line = input.readLine()) != null; ) {
      var question = Arrays.stream(line.split(",", -1))
          .map(part -> new String(hex.parseHex(part), StandardCharsets.UTF_8))
          .toArray(String[]::new);
      String answer;
      try {
        answer = answer(question);
      } catch (Exception e) {
        answer = "error";
      }
      output.append(hex.formatHex(answer.getBytes(StandardCharsets.UTF_8))).append('\n');
    }
    System.out.print(output);
  }

  static String answer(String[] q) throws Exception {
    return switch (q[0]) {
      case "match" -> groups(Pattern.compile(q[1]).matcher(q[2]));
      case "replace" -> q[2].replaceAll(q[1], q[3]);
      case "split" -> String.join("¦", q[2].split(q[1]));
      case "format" -> simple(q[1], q[3]).format(new Date(Long.parseLong(q[2])));
      case "parse" -> "" + simple(q[1], q[3]).parse(q[2]).getTime();
      case "time" -> DateTimeFormatter.ofPattern(q[1]).format(Instant.ofEpochMilli(Long.parseLong(q[2])).atZone(ZoneId.of(q[3])));
      case "double" -> "" + Double.parseDouble(q[1]);
      case "float" -> "" + Float.parseFloat(q[1]);
      case "properties" -> properties(q[1]);
      case "freemarker" -> freemarker(q[1], q[2]);
      default -> throw new Error("unknown operation " + q[0]);
    };
  }

  static String groups(Matcher matcher) {
    if (!matcher.matches()) return "no";
    var groups = new StringJoiner("¦");
    for (int i = 0; i <= matcher.groupCount(); i++) groups.add(matcher.group(i));
    return groups.toString();
  }

  static SimpleDateFormat simple(String pattern, String zone) {
    var format = new SimpleDateFormat(pattern);
    format.setTimeZone(TimeZone.getTimeZone(zone));
    return format;
  }

  static String properties(String text) throws IOException {
    var properties = new Properties();
    properties.load(new StringReader(text));
    return new TreeMap<>(properties).toString();
  }

  static String freemarker(String template, String xml) throws Exception {
    var configuration = new freemarker.template.Configuration(freemarker.template.Configuration.VERSION_2_3_30);
    configuration.setLogTemplateExceptions(false);
    var model = Map.of("doc", freemarker.ext.dom.NodeModel.parse(new org.xml.sax.InputSource(new StringReader(xml))));
    var output = new StringWriter();
    new freemarker.template.Template("test", template, configuration).process(model, output);
    return output.toString();
  }
}
