{{- if .Values.rbac.create }}
{{- $kind := ternary "ClusterRole" "Role" (empty .Values.watchNamespace) }}
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ include "streamjoin.globalName" . }}
  {{- with .Values.watchNamespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "streamjoin.labels" . | nindent 4 }}
rules:
  - {apiGroups: [streamjoin.dev], resources: [streamjoins], verbs: [list, watch, patch]}
  - {apiGroups: [streamjoin.dev], resources: [streamjoins/status], verbs: [patch]}
  - {apiGroups: [streamjoin.dev], resources: [streamjoins/finalizers], verbs: [update]}
  - {apiGroups: [apps], resources: [statefulsets], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [services], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [pods], verbs: [list, watch, delete]}
  - {apiGroups: [""], resources: [persistentvolumeclaims], verbs: [get, create]}
  - {apiGroups: [""], resources: [secrets], verbs: [get]}
  - {apiGroups: [""], resources: [events], verbs: [create]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ include "streamjoin.globalName" . }}
  {{- with .Values.watchNamespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "streamjoin.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ include "streamjoin.globalName" . }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "streamjoin.serviceAccount" . | quote }}, namespace: {{ .Release.Namespace | quote }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ include "streamjoin.fullname" . }}-lease
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "streamjoin.labels" . | nindent 4 }}
rules:
  # A right to create cannot be limited by name.
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ include "streamjoin.fullname" . }}]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ include "streamjoin.fullname" . }}-lease
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "streamjoin.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "streamjoin.fullname" . }}-lease}
subjects:
  - {kind: ServiceAccount, name: {{ include "streamjoin.serviceAccount" . | quote }}, namespace: {{ .Release.Namespace | quote }}}
{{- end }}
