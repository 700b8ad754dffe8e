package dev.memlend.e2e.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.api.FuzzedDataProvider;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.injection.NamespaceLimits;
import dev.memlend.operator.injection.NamespaceLookup;
import dev.memlend.operator.injection.SidecarSettings;
import dev.memlend.operator.injection.Webhook;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Gives the webhook a review with any of its parts replaced, and then any of its bytes. It must
 * answer 400, or allow the pod with a patch that stays within its metadata and spec.
 */
public final class AdmissionTarget {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final JsonNodeFactory NODES = JsonNodeFactory.instance;

  /** Injected once already, so that taking it apart is covered too. */
  private static final JsonNode REVIEW =
      new KubernetesSerialization()
          .unmarshal(
              """
              request:
                uid: u
                namespace: team
                operation: CREATE
                kind: {kind: Pod}
                object:
                  metadata:
                    labels: {memlend.dev/claim: data}
                    annotations: {memlend.dev/volumes: "data, nfs"}
                  spec:
                    hostUsers: true
                    hostNetwork: false
                    overhead: {cpu: 10m}
                    resources: {limits: {}}
                    securityContext: {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000}
                    initContainers:
                      - {name: memlend, env: [{name: MEMLEND_CA}], resources: {}, volumeMounts: [{mountPath: /x}]}
                      - {name: init, restartPolicy: Always, volumeMounts: [{name: nfs, readOnly: true}]}
                    containers:
                      - name: app
                        ports: [{containerPort: 80}]
                        securityContext: {runAsUser: 1000}
                        resources: {limits: {cpu: 1, memory: 1Gi}, requests: {cpu: 500m, memory: 1e9}}
                        volumeMounts: [{name: data, mountPath: /data}]
                    volumes:
                      - {name: data, persistentVolumeClaim: {claimName: data}}
                      - {name: nfs, nfs: {server: s, path: /, readOnly: true}}
                      - {name: memlend-handoff, csi: {driver: memlend.dev}}
              """,
              JsonNode.class);

  private static final Webhook WEBHOOK =
      new Webhook(
          new NamespaceLookup() {
            @Override
            public Optional<CacheClaim> claim(String namespace, String name) {
              return Optional.empty();
            }

            @Override
            public NamespaceLimits limits(String namespace) {
              return NamespaceLimits.NONE;
            }
          },
          () -> new SidecarSettings("image:1", "Never", new Endpoint("127.0.0.1", 443), "PEM"),
          new SimpleMeterRegistry());

  private AdmissionTarget() {}

  /** With no input, the review goes as it is. */
  static List<byte[]> seeds() {
    return List.of(new byte[1]);
  }

  public static void fuzzerTestOneInput(FuzzedDataProvider data)
      throws IOException, InterruptedException {
    JsonNode review = REVIEW.deepCopy();
    for (int changes = data.consumeInt(0, 4); changes > 0; changes--) {
      replaceAPart(review, data);
    }
    byte[] body = JSON.writeValueAsBytes(review);
    for (int flips = data.consumeInt(0, 15) - 12; flips > 0; flips--) {
      body[data.consumeInt(0, body.length - 1)] = data.consumeByte();
    }
    try {
      JsonNode response =
          JSON.readTree(WEBHOOK.answer(new Request(null, body)).body()).get("response");
      assertThat(response.get("allowed").asBoolean()).isTrue();
      if (response.has("patch")) {
        for (JsonNode step : JSON.readTree(response.get("patch").binaryValue())) {
          assertThat(step.get("path").asText()).matches("/(metadata|spec)/\\w+");
        }
      }
    } catch (HttpException refusal) {
      assertThat(refusal.status()).isEqualTo(400);
    }
  }

  private static void replaceAPart(JsonNode review, FuzzedDataProvider data) {
    var places = new ArrayList<Consumer<JsonNode>>();
    var parts = new ArrayList<JsonNode>();
    collect(review, places, parts);
    data.pickValue(places)
        .accept(
            switch (data.consumeInt(0, 7)) {
              case 0 -> NODES.nullNode();
              case 1 -> NODES.booleanNode(data.consumeBoolean());
              case 2 -> NODES.numberNode(data.consumeLong());
              case 3 -> NODES.numberNode(data.consumeDouble());
              case 4 -> NODES.textNode(data.consumeString(40));
              case 5 -> NODES.arrayNode();
              case 6 ->
                  NODES
                      .objectNode()
                      .set(data.consumeAsciiString(30), data.pickValue(parts).deepCopy());
              default -> data.pickValue(parts).deepCopy();
            });
  }

  private static void collect(
      JsonNode node, List<Consumer<JsonNode>> places, List<JsonNode> parts) {
    parts.add(node);
    if (node instanceof ObjectNode object) {
      object.fieldNames().forEachRemaining(name -> places.add(value -> object.set(name, value)));
    } else if (node instanceof ArrayNode array) {
      IntStream.range(0, array.size())
          .forEach(index -> places.add(value -> array.set(index, value)));
    }
    node.forEach(child -> collect(child, places, parts));
  }
}
