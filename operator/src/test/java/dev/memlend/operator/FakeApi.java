package dev.memlend.operator;

import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.dsl.base.CustomResourceDefinitionContext;
import io.fabric8.kubernetes.client.server.mock.KubernetesCrudDispatcher;
import io.fabric8.kubernetes.client.server.mock.KubernetesMockServer;
import io.fabric8.mockwebserver.Context;
import io.fabric8.mockwebserver.MockWebServer;
import io.fabric8.mockwebserver.http.MockResponse;
import io.fabric8.mockwebserver.http.RecordedRequest;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** An API server in memory, on loopback, for one test. */
public final class FakeApi implements AfterEachCallback {
  private final Map<String, Function<String, MockResponse>> answers = new ConcurrentHashMap<>();
  private final List<String> requests = new CopyOnWriteArrayList<>();
  private final KubernetesMockServer server;
  private final KubernetesClient client;

  public FakeApi() {
    var kinds =
        Stream.of(CacheClaim.class, CacheQuota.class, CacheWarmup.class, MemoryDonor.class)
            .map(CustomResourceDefinitionContext::fromCustomResourceType)
            .toList();
    var dispatcher =
        new KubernetesCrudDispatcher(kinds) {
          // The mock's own merge appends to lists, where the real one replaces them.
          @Override
          public JsonNode merge(JsonNode current, String patch) {
            var json = new ObjectMapper();
            json.configOverride(ArrayNode.class).setMergeable(false);
            try {
              return json.readerForUpdating(current.deepCopy()).readValue(patch);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          }

          @Override
          public MockResponse dispatch(RecordedRequest request) {
            String line = request.getMethod() + " " + request.getPath();
            requests.add(line);
            return answers.entrySet().stream()
                .filter(answer -> line.matches(answer.getKey()))
                .findAny()
                .map(answer -> answer.getValue().apply(request.getUtf8Body()))
                .orElseGet(() -> super.dispatch(request));
          }
        };
    server =
        new KubernetesMockServer(
            new Context(), new MockWebServer(), new HashMap<>(), dispatcher, false);
    server.init(InetAddress.getLoopbackAddress(), 0);
    var config =
        new ConfigBuilder(Config.empty()).withMasterUrl("http://127.0.0.1:" + server.getPort());
    client =
        new KubernetesClientBuilder()
            .withConfig(config.withRequestRetryBackoffLimit(0).build())
            .build();
  }

  public static ConditionFactory eventually() {
    return await().pollInterval(Duration.ofMillis(20)).atMost(Duration.ofMinutes(2));
  }

  public KubernetesClient client() {
    return client;
  }

  public <R extends HasMetadata> R create(R resource) {
    return client.resource(resource).create();
  }

  public HasMetadata create(String yaml) {
    HasMetadata resource = client.getKubernetesSerialization().unmarshal(yaml);
    return create(resource);
  }

  /** Answers the requests whose method and path match, with a body made from theirs. */
  public void answer(String pattern, int status, UnaryOperator<String> body) {
    answers.put(
        pattern, asked -> new MockResponse().setResponseCode(status).setBody(body.apply(asked)));
  }

  public void answerAsUsual() {
    answers.clear();
  }

  public long count(String pattern) {
    return requests.stream().filter(line -> line.matches(pattern)).count();
  }

  @Override
  public void afterEach(ExtensionContext context) {
    client.close();
    server.destroy();
  }
}
