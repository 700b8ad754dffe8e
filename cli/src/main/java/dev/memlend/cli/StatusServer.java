package dev.memlend.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.BooleanSupplier;

/** Serves {@code /metrics}, {@code /healthz}, {@code /readyz} and a service's own documents. */
final class StatusServer implements AutoCloseable {
  private static final String PLAIN_TEXT = "text/plain; charset=utf-8";
  private static final String PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8";

  static {
    // The JDK's server takes its bounds only from properties, and by default has none.
    System.getProperties().putIfAbsent("jdk.httpserver.maxConnections", "1024");
    System.getProperties().putIfAbsent("sun.net.httpserver.maxReqTime", "30");
    System.getProperties().putIfAbsent("sun.net.httpserver.maxRspTime", "30");
  }

  private final HttpServer server;
  // A thread for each request, so that a stalled client cannot fail a liveness probe.
  private final ExecutorService requests = Executors.newVirtualThreadPerTaskExecutor();
  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
  private volatile BooleanSupplier ready = () -> false;
  private volatile BooleanSupplier healthy = () -> true;
  private volatile Map<String, Service.Document> documents = Map.of();

  private StatusServer(HttpServer server) {
    this.server = server;
  }

  static StatusServer start(Endpoint address) throws IOException {
    HttpServer server;
    try {
      server = HttpServer.create(new InetSocketAddress(address.host(), address.port()), 0);
    } catch (IOException e) {
      throw new IOException("cannot serve --metrics on " + address + ": " + e.getMessage(), e);
    }
    var status = new StatusServer(server);
    new JvmMemoryMetrics().bindTo(status.registry);
    server.setExecutor(status.requests);
    server.createContext("/", status::answer);
    server.start();
    return status;
  }

  MeterRegistry registry() {
    return registry;
  }

  int port() {
    return server.getAddress().getPort();
  }

  /** Until this is called, {@code /readyz} says no. */
  void reportReadiness(BooleanSupplier ready) {
    this.ready = ready;
  }

  /** Until this is called, {@code /healthz} says yes. */
  void reportHealth(BooleanSupplier healthy) {
    this.healthy = healthy;
  }

  void serve(Map<String, Service.Document> documents) {
    this.documents = documents;
  }

  private void answer(HttpExchange exchange) throws IOException {
    try (exchange) {
      if (!List.of("GET", "HEAD").contains(exchange.getRequestMethod())) {
        exchange.getResponseHeaders().set("Allow", "GET, HEAD");
        reply(exchange, 405, PLAIN_TEXT, "only GET and HEAD are served\n");
        return;
      }
      URI page = exchange.getRequestURI();
      Service.Document document = documents.get(page.getPath());
      if (document != null) {
        byte[] json = document.toJson(Objects.requireNonNullElse(page.getQuery(), ""));
        reply(exchange, 200, "application/json", new String(json, UTF_8));
        return;
      }
      switch (page.getPath()) {
        case "/metrics" -> reply(exchange, 200, PROMETHEUS_TEXT, registry.scrape());
        case "/healthz" -> {
          boolean isHealthy = healthy.getAsBoolean();
          reply(exchange, isHealthy ? 200 : 503, PLAIN_TEXT, isHealthy ? "ok\n" : "failed\n");
        }
        case "/readyz" -> {
          boolean isReady = ready.getAsBoolean();
          reply(exchange, isReady ? 200 : 503, PLAIN_TEXT, isReady ? "ok\n" : "not ready\n");
        }
        default -> reply(exchange, 404, PLAIN_TEXT, "try /metrics, /healthz or /readyz\n");
      }
    }
  }

  private static void reply(HttpExchange exchange, int code, String type, String text)
      throws IOException {
    exchange.getResponseHeaders().set("Content-Type", type);
    if (exchange.getRequestMethod().equals("HEAD")) {
      exchange.sendResponseHeaders(code, -1);
      return;
    }
    byte[] body = text.getBytes(UTF_8);
    exchange.sendResponseHeaders(code, body.length);
    exchange.getResponseBody().write(body);
  }

  @Override
  public void close() {
    server.stop(0);
    requests.shutdownNow();
    registry.close();
  }
}
