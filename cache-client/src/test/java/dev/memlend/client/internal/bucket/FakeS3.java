package dev.memlend.client.internal.bucket;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.memlend.linux.Name;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.NavigableMap;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/**
 * A server on loopback that lists as S3's documentation says, holds any key, and fails to order.
 */
final class FakeS3 implements AutoCloseable {
  /** Takes the place of the usual answer to one request. */
  interface Fault {
    void answer(HttpExchange exchange) throws IOException;
  }

  /** By the key's bytes. */
  final NavigableMap<String, byte[]> objects = new ConcurrentSkipListMap<>();

  final Queue<Fault> faults = new ConcurrentLinkedQueue<>();
  final List<HttpExchange> requests = new CopyOnWriteArrayList<>();
  volatile int pageKeys = 1000;
  volatile boolean recordsRequests = true;
  private final HttpServer server;
  private final ExecutorService threads = Executors.newCachedThreadPool();

  FakeS3() throws IOException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    server = HttpServer.create(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0), 0);
    server.setExecutor(threads);
    server.createContext("/", this::handle);
    server.start();
  }

  String url() {
    return "http://127.0.0.1:" + server.getAddress().getPort();
  }

  void put(String key, String text) {
    objects.put(Name.of(key).latin1(), text.getBytes(UTF_8));
  }

  static Fault error(int status, String code) {
    return exchange ->
        send(exchange, status, "<Error><Code>" + code + "</Code><Token>hunter2</Token></Error>");
  }

  static void send(HttpExchange exchange, int status, String body) throws IOException {
    boolean isHead = exchange.getRequestMethod().equals("HEAD");
    exchange.sendResponseHeaders(status, isHead ? -1 : 0);
    if (!isHead) {
      exchange.getResponseBody().write(body.getBytes(UTF_8));
    }
  }

  static String etagOf(byte[] content) {
    return "\"" + UUID.nameUUIDFromBytes(content) + "\"";
  }

  private void handle(HttpExchange exchange) throws IOException {
    if (recordsRequests) {
      requests.add(exchange);
    }
    try (exchange) {
      var fault = faults.poll();
      String key =
          Name.of(exchange.getRequestURI().getPath().replaceFirst("^/data/?", "")).latin1();
      byte[] content = objects.get(key);
      if (fault != null) {
        fault.answer(exchange);
      } else if (key.isEmpty()) {
        list(exchange);
      } else if (content == null) {
        error(404, "NoSuchKey").answer(exchange);
      } else {
        serve(exchange, content, Integer.MAX_VALUE);
      }
    }
  }

  /** It ignores {@code If-Match}, and cuts the body off after so many bytes. */
  static void serve(HttpExchange exchange, byte[] content, int most) throws IOException {
    var headers = exchange.getResponseHeaders();
    headers.set("ETag", etagOf(content));
    headers.set("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT");
    if (exchange.getRequestMethod().equals("HEAD")) {
      headers.set("Content-Length", "" + content.length);
      exchange.sendResponseHeaders(200, -1);
      return;
    }
    String[] range = exchange.getRequestHeaders().getFirst("Range").split("[=-]", -1);
    int first = Integer.parseInt(range[1]);
    int last = Math.min(content.length - 1, Integer.parseInt(range[2]));
    headers.set("Content-Range", "bytes %d-%d/%d".formatted(first, last, content.length));
    exchange.sendResponseHeaders(206, last + 1L - first);
    exchange.getResponseBody().write(content, first, Math.min(most, last + 1 - first));
    exchange.getResponseBody().flush();
  }

  private void list(HttpExchange exchange) throws IOException {
    var query = new HashMap<String, String>();
    for (String pair : exchange.getRequestURI().getRawQuery().split("&", -1)) {
      String[] parts = pair.split("=", 2);
      query.put(parts[0], URLDecoder.decode(parts[1], ISO_8859_1));
    }
    String prefix = query.getOrDefault("prefix", "");
    String after =
        new String(
            HexFormat.of().parseHex(query.getOrDefault("continuation-token", "")), ISO_8859_1);
    var all =
        objects.keySet().stream()
            .filter(key -> key.startsWith(prefix))
            .map(
                key ->
                    key.indexOf('/', prefix.length()) < 0
                        ? key
                        : key.substring(0, key.indexOf('/', prefix.length()) + 1))
            .distinct()
            .filter(key -> key.compareTo(after) > 0)
            .toList();
    var page =
        all.subList(
            0, Math.min(all.size(), Math.min(pageKeys, Integer.parseInt(query.get("max-keys")))));
    var xml = new StringBuilder("<ListBucketResult xmlns=\"urn:s3\">");
    for (String key : page) {
      String escaped = URLEncoder.encode(key, ISO_8859_1);
      xml.append(
          key.endsWith("/") && !key.equals(prefix)
              ? "<CommonPrefixes><Prefix>%s</Prefix></CommonPrefixes>".formatted(escaped)
              : "<Contents><Key>%s</Key><Size>%d</Size><ETag>%s</ETag><LastModified>2026-01-01T00:00:00.250Z</LastModified></Contents>"
                  .formatted(escaped, objects.get(key).length, etagOf(objects.get(key))));
    }
    if (page.size() < all.size()) {
      String token = HexFormat.of().formatHex(page.getLast().getBytes(ISO_8859_1));
      xml.append(
          "<IsTruncated>true</IsTruncated><NextContinuationToken>"
              + token
              + "</NextContinuationToken>");
    }
    send(exchange, 200, xml + "<EncodingType>url</EncodingType></ListBucketResult>");
  }

  @Override
  public void close() {
    server.stop(0);
    threads.shutdownNow();
  }
}
