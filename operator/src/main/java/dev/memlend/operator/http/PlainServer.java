package dev.memlend.operator.http;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Plain HTTP for status ports, the dashboard and warm-ups. The JDK's server adds little to a
 * sidecar.
 */
public final class PlainServer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(PlainServer.class);

  /** Open connections, and the time to receive a request or to answer it. */
  public record Limits(int connections, int seconds) {
    public static final Limits DEFAULT = new Limits(1024, 30);
  }

  /** May set headers on the exchange, which an error's response carries too. */
  public interface Handler {
    Response answer(HttpExchange exchange) throws HttpException, IOException, InterruptedException;
  }

  private final HttpServer server;

  /** A thread for each request, so that a stalled client cannot fail a liveness probe. */
  private final ExecutorService requests = Executors.newVirtualThreadPerTaskExecutor();

  /** Starts listening. Port 0 picks a free one, and {@code purpose} is for the error message. */
  public PlainServer(String purpose, Endpoint address, Limits limits, Handler handler)
      throws IOException {
    // The JDK has no bounds by default, and reads these once: a process's first server sets them.
    var properties = System.getProperties();
    properties.putIfAbsent("jdk.httpserver.maxConnections", Integer.toString(limits.connections));
    properties.putIfAbsent("sun.net.httpserver.maxReqTime", Integer.toString(limits.seconds));
    properties.putIfAbsent("sun.net.httpserver.maxRspTime", Integer.toString(limits.seconds));
    try {
      server = HttpServer.create(new InetSocketAddress(address.host(), address.port()), 0);
    } catch (IOException e) {
      throw new IOException(
          "cannot serve " + purpose + " on " + address + ": " + e.getMessage(), e);
    }
    server.setExecutor(requests);
    server.createContext("/", exchange -> serve(exchange, handler));
    server.start();
  }

  public int port() {
    return server.getAddress().getPort();
  }

  private static void serve(HttpExchange exchange, Handler handler) throws IOException {
    try (exchange) {
      Response response;
      try {
        response = handler.answer(exchange);
      } catch (HttpException e) {
        response = e.toResponse();
      } catch (InterruptedException closed) {
        return;
      } catch (RuntimeException e) {
        LOG.error("Cannot answer an HTTP request", e);
        response = Response.text(500, "the server failed; its log says why");
      }
      exchange.getResponseHeaders().set("Content-Type", response.contentType());
      boolean headOnly = exchange.getRequestMethod().equals("HEAD");
      exchange.sendResponseHeaders(response.status(), headOnly ? -1 : response.body().length);
      if (!headOnly) {
        exchange.getResponseBody().write(response.body());
      }
    }
  }

  @Override
  public void close() {
    server.stop(0);
    requests.shutdownNow();
  }
}
