// The API reference. Deep links stay off: each would be a link inside a button, which a screen reader cannot use.

const domNode = document.getElementById("reference");
SwaggerUIBundle({ domNode, url: domNode.dataset.schema, deepLinking: false, validatorUrl: null });
