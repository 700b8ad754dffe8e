package dev.memlend.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import dev.memlend.operator.http.PlainServer;
import dev.memlend.operator.http.Response;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BooleanSupplier;

/**
 * Serves {@code /metrics}, {@code /healthz}, {@code /readyz}, a cache's {@code /stats} and a
 * service's own documents.
 */
final class StatusServer implements AutoCloseable {
  private static final String PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8";
  private static final Response OK = Response.text(200, "ok");
  private static final Response NOT_FOUND = Response.text(404, "try /metrics, /healthz or /readyz");

  private final PlainServer server;
  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);

  private volatile BooleanSupplier ready = () -> false;
  private volatile BooleanSupplier healthy = () -> true;
  private volatile Map<String, Service.Document> documents = Map.of();

  private StatusServer(Endpoint address) throws IOException {
    new JvmMemoryMetrics().bindTo(registry);
    server = new PlainServer("--metrics", address, PlainServer.Limits.DEFAULT, this::answer);
  }

  static StatusServer start(Endpoint address) throws IOException {
    return new StatusServer(address);
  }

  MeterRegistry registry() {
    return registry;
  }

  int port() {
    return server.port();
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

  private Response answer(HttpExchange exchange) throws IOException {
    if (!List.of("GET", "HEAD").contains(exchange.getRequestMethod())) {
      exchange.getResponseHeaders().set("Allow", "GET, HEAD");
      return Response.text(405, "only GET and HEAD are served");
    }
    URI page = exchange.getRequestURI();
    Service.Document document = documents.get(page.getPath());
    if (document != null) {
      return Response.json(document.toJson(Objects.requireNonNullElse(page.getQuery(), "")));
    }
    return switch (page.getPath()) {
      case "/metrics" -> new Response(200, PROMETHEUS_TEXT, registry.scrape().getBytes(UTF_8));
      case "/healthz" -> healthy.getAsBoolean() ? OK : Response.text(503, "failed");
      case "/readyz" -> ready.getAsBoolean() ? OK : Response.text(503, "not ready");
      case CacheStats.PATH -> stats(CacheMeters.chosenBy(page.getQuery(), registry));
      default -> NOT_FOUND;
    };
  }

  private static Response stats(CacheMeters caches) throws IOException {
    return caches.exist() ? Response.json(caches.toStats().toJson()) : NOT_FOUND;
  }

  @Override
  public void close() {
    server.close();
    registry.close();
  }
}
