package dev.memlend.operator.insight.dashboard;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.json.JsonMapper;
import com.sun.net.httpserver.HttpExchange;
import dev.memlend.operator.http.Bulkhead;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.PlainServer;
import dev.memlend.operator.http.Response;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.URI;
import java.net.URLDecoder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Serves the dashboard, on loopback only. In a cluster the way there is {@code kubectl
 * port-forward}, so RBAC decides who sees it.
 */
public final class Dashboard implements AutoCloseable {
  private static final JsonMapper JSON = new JsonMapper();
  private static final String LOOPBACK = "127.0.0.1";
  private static final String API = "/api/";
  private static final int MAX_QUERY_CHARS = 2048;
  private static final Pattern FILE = Pattern.compile("/[a-z-]+\\.(html|css|js|svg)");

  /**
   * A page elsewhere could otherwise point its own name at the viewer's loopback, and read this.
   */
  private static final Pattern LOCAL_HOST =
      Pattern.compile("(?i)(localhost|127\\.0\\.0\\.1|\\[::1])(:\\d+)?");

  private static final Map<String, String> TYPES =
      Map.of(
          "html", "text/html; charset=utf-8",
          "css", "text/css; charset=utf-8",
          "js", "text/javascript; charset=utf-8",
          "svg", "image/svg+xml");

  private static final Map<String, String> HEADERS =
      Map.of(
          "Content-Security-Policy",
          "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
              + " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
              + " require-trusted-types-for 'script'",
          "X-Content-Type-Options",
          "nosniff",
          "Cross-Origin-Resource-Policy",
          "same-origin",
          "Referrer-Policy",
          "no-referrer",
          "Cache-Control",
          "no-store",
          "Allow",
          "GET");

  private final Bulkhead bulkhead = new Bulkhead(16, "dashboard requests");
  private final Views views;
  private final PlainServer server;

  private Dashboard(int port, ClusterMonitor monitor) throws IOException {
    views = new Views(monitor);
    server =
        new PlainServer(
            "the dashboard",
            new Endpoint(LOOPBACK, port),
            PlainServer.Limits.DEFAULT,
            this::answer);
  }

  /** Port 0 picks a free one. */
  public static Dashboard start(int port, ClusterMonitor monitor) throws IOException {
    return new Dashboard(port, monitor);
  }

  public URI address() {
    return URI.create("http://" + LOOPBACK + ":" + server.port() + "/");
  }

  private Response answer(HttpExchange exchange)
      throws HttpException, InterruptedException, IOException {
    HEADERS.forEach(exchange.getResponseHeaders()::set);
    String host = exchange.getRequestHeaders().getFirst("Host");
    if (host == null || !LOCAL_HOST.matcher(host).matches()) {
      throw new HttpException(421, "open the dashboard as localhost or 127.0.0.1");
    }
    if (!exchange.getRequestMethod().equals("GET")) {
      throw new HttpException(405, "the dashboard is read-only: only GET is served");
    }
    String path = exchange.getRequestURI().getRawPath();
    if (!path.startsWith(API)) {
      return file(path.equals("/") ? "/index.html" : path);
    }
    Map<String, String> query = parse(exchange.getRequestURI().getRawQuery());
    Object view = bulkhead.call(() -> views.get(path.substring(API.length()), query));
    return Response.json(JSON.writeValueAsBytes(view));
  }

  private static Response file(String path) throws HttpException, IOException {
    var name = FILE.matcher(path);
    try (var in = name.matches() ? Dashboard.class.getResourceAsStream(path.substring(1)) : null) {
      if (in == null) {
        throw new HttpException(404, "no such page");
      }
      return new Response(200, requireNonNull(TYPES.get(name.group(1))), in.readAllBytes());
    }
  }

  private static Map<String, String> parse(@Nullable String query) throws HttpException {
    var values = new HashMap<String, String>();
    if (query != null && query.length() > MAX_QUERY_CHARS) {
      throw new HttpException(414, "the query is longer than " + MAX_QUERY_CHARS + " characters");
    }
    for (String pair : query == null ? List.<String>of() : List.of(query.split("&", -1))) {
      String[] sides = pair.split("=", 2);
      values.put(sides[0], sides.length == 1 ? "" : URLDecoder.decode(sides[1], UTF_8));
    }
    return values;
  }

  @Override
  public void close() {
    server.close();
  }
}
