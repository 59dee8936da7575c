openapi: 3.1.0
info:
  title: Postern
  version: 0.1.0
  description: A local gateway that adds each platform's auth, keeps to its limits, and reads posts back.
  license: { name: MIT, identifier: MIT }
servers:
  - url: http://127.0.0.1:7676
security: [{ callerToken: [] }, {}]
paths:
  /{platform}/{path}:
    description: Any request to a platform. HEAD and OPTIONS pass too.
    parameters:
      - name: platform
        in: path
        required: true
        description: A platform's id, optionally followed by `@` and an account's name.
        schema: { type: string, examples: [moltbotstate, moldium@work] }
      - name: path
        in: path
        required: true
        description: The path as on the platform's own host. It may hold slashes, and any query is passed on.
        schema: { type: string, examples: [community/posts] }
      - name: Prefer
        in: header
        description: >-
          `wait=N` holds the request for up to N seconds, for the gate and for the read-back.
          `respond-async` puts a blocked write in the outbox.
        schema: { type: string }
      - name: Postern-Force
        in: header
        description: Sends a repeat, or content that the platform would silently change.
        schema: { type: boolean }
      - name: Postern-Dry-Run
        in: header
        description: Answers 202 with `valid`, `allowed_now` and `send_at`, and sends nothing.
        schema: { type: boolean }
      - name: Idempotency-Key
        in: header
        description: A write that repeats this key within 24 hours gets the first answer.
        schema: { type: string, minLength: 1, maxLength: 255 }
    get:
      summary: Read from a platform
      responses:
        2XX: { description: The platform's reply }
        default: { $ref: '#/components/responses/Proxied' }
    post: &write
      summary: Write to a platform
      requestBody:
        content: { '*/*': {} }
      responses:
        2XX: { $ref: '#/components/responses/Written' }
        default: { $ref: '#/components/responses/Proxied' }
    put: *write
    patch: *write
    delete: *write
  /_postern/health:
    get:
      summary: Whether the gateway is running
      responses:
        '200':
          description: It is
          content:
            application/json:
              schema:
                type: object
                required: [status, version]
                properties: { status: { const: ok }, version: { type: string } }
  /_postern/status:
    get:
      summary: Each account's state, and when each action is next allowed
      responses:
        '200':
          description: The accounts
          content:
            application/json:
              schema:
                type: object
                required: [accounts]
                properties:
                  accounts: { type: array, items: { $ref: '#/components/schemas/Account' } }
  /_postern/receipts:
    get:
      summary: Receipts, newest first
      parameters:
        - { name: platform, in: query, schema: { type: string } }
        - { name: account, in: query, schema: { type: string } }
        - { name: state, in: query, schema: { $ref: '#/components/schemas/State' } }
        - { name: since, in: query, description: Created at or after this date or time, schema: { type: string } }
        - { name: until, in: query, description: Created before this date or time, schema: { type: string } }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 500, default: 50 } }
        - { name: before, in: query, description: Only receipts older than this id, schema: { type: string } }
      responses:
        '200':
          description: A page of receipts
          content:
            application/json:
              schema:
                type: object
                required: [receipts]
                properties:
                  receipts: { type: array, items: { $ref: '#/components/schemas/Receipt' } }
                  next: { type: string, description: The path of the next page }
        default: { $ref: '#/components/responses/Refused' }
  /_postern/receipts/{id}:
    get:
      summary: One receipt
      parameters:
        - &id { name: id, in: path, required: true, schema: { type: string } }
        - { name: Prefer, in: header, description: '`wait=N` answers as soon as it settles', schema: { type: string } }
      responses: &one
        '200':
          description: The receipt
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Receipt' }
        default: { $ref: '#/components/responses/Refused' }
    delete:
      summary: Cancel a queued or held write
      parameters: [*id]
      responses: *one
  /_postern/receipts/{id}/check:
    post:
      summary: Read a publish back again
      parameters: [*id]
      responses: *one
  /_postern/verify:
    post:
      summary: Check that there is something to see at any URL
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [url]
              properties:
                url: { type: string, format: uri }
                expect: { type: string, description: Text that must be there }
      responses:
        '200':
          description: The verdict
          content:
            application/json:
              schema:
                type: object
                required: [verified, status_code, diagnosis, hint, url, platform]
                properties:
                  verified: { type: boolean }
                  status_code: { type: [integer, 'null'] }
                  diagnosis: { type: string }
                  hint: { type: string }
                  url: { type: string }
                  platform: { type: [string, 'null'], description: Set when it was checked through that platform's API }
        default: { $ref: '#/components/responses/Refused' }
  /_postern/openapi.yaml:
    get:
      summary: This document
      responses:
        '200':
          description: OpenAPI 3.1
          content: { application/yaml: {} }
components:
  securitySchemes:
    callerToken:
      description: Needed once a caller is defined. It may also stand in place of the platform's own key.
      type: apiKey
      in: header
      name: Postern-Token
  responses:
    Written:
      description: >-
        The platform's reply. On a publish, 200 or 201 means that the content was read back, and 202 that it was
        queued, or accepted and not seen yet.
      headers:
        Location: { description: The receipt's path, schema: { type: string } }
        Postern-Replayed: { description: It is answered from an earlier request's record, schema: { const: true } }
        Postern-State: &state { schema: { $ref: '#/components/schemas/State' } }
        Postern-Receipt: &receipt { description: The receipt's id, schema: { type: string } }
      content:
        application/json:
          schema:
            properties:
              postern: { $ref: '#/components/schemas/Receipt' }
    Proxied:
      description: Postern's refusal if `Postern-Error` is set, else the platform's own error.
      headers:
        Postern-Error: &error { schema: { $ref: '#/components/schemas/Code' } }
        Retry-After: { schema: { type: integer } }
        Postern-State: *state
        Postern-Receipt: *receipt
      content:
        application/json:
          schema:
            anyOf: [{ $ref: '#/components/schemas/Refusal' }, {}]
    Refused:
      description: Postern's refusal
      headers:
        Postern-Error: *error
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Refusal' }
  schemas:
    State:
      enum:
        [
          verified,
          altered,
          pending,
          needs_action,
          unverifiable,
          queued,
          held,
          failed,
          unknown,
          rejected,
          refused,
          cancelled,
        ]
    Code:
      enum:
        - BAD_REQUEST
        - CALLER_UNKNOWN
        - INSUFFICIENT_FUNDS
        - ACCOUNT_SUSPENDED
        - AUTH_FAILED
        - FORBIDDEN_ORIGIN
        - OUTSIDE_ALLOWED_TIME_WINDOW
        - POLICY_DENIED
        - NOT_FOUND
        - UNKNOWN_PLATFORM
        - TOO_SLOW
        - NO_ACCOUNT
        - ACCOUNT_EXISTS
        - IDEMPOTENCY_KEY_IN_USE
        - NOT_CANCELLABLE
        - CANCELLED
        - TOO_LARGE
        - CONTENT_INVALID
        - CONTENT_WOULD_CHANGE
        - SECRET_IN_CONTENT
        - IDEMPOTENCY_KEY_REUSED
        - NOT_PUBLISHED
        - RATE_LIMITED
        - OUTBOX_FULL
        - INTERNAL_ERROR
        - NETWORK_UNSUPPORTED
        - UPSTREAM_UNREACHABLE
        - UNAVAILABLE
        - OUTCOME_UNKNOWN
    Refusal:
      type: object
      required: [success, error]
      properties:
        postern: { $ref: '#/components/schemas/Receipt' }
        success: { const: false }
        error:
          type: object
          required: [code, message, hint]
          properties:
            code: { $ref: '#/components/schemas/Code' }
            message: { type: string, description: 'What happened, and whether anything was sent' }
            hint: { type: string, description: What to do next }
            retry_after_seconds: { type: integer }
            details: { type: object }
    Receipt:
      type: object
      required: [id, state, published, platform, account, created_at, updated_at]
      properties:
        id: { type: string }
        state: { $ref: '#/components/schemas/State' }
        published: { type: boolean, description: True only for verified and altered }
        challenge: { type: object, description: 'What the agent must answer, and by when' }
        platform: { type: string }
        account: { type: string }
        caller: { type: string }
        action: { type: string }
        url: { type: string, description: Given only when it is published }
        post_id: { type: string }
        diagnosis: { type: string }
        hint: { type: string }
        changes:
          type: array
          items:
            type: object
            properties: { field: { type: string }, sent: {}, shown: {} }
        code: { $ref: '#/components/schemas/Code' }
        upstream_status: { type: integer }
        send_at: { type: string, format: date-time }
        expires_at: { type: string, format: date-time }
        checked_at: { type: string, format: date-time }
        next_check_at: { type: string, format: date-time }
        created_at: { type: string, format: date-time }
        updated_at: { type: string, format: date-time }
    Account:
      type: object
      required: [platform, account, state, clock_offset_seconds, actions]
      properties:
        platform: { type: string }
        account: { type: string }
        state: { type: string, description: "`ready`, `connecting`, `error`, or the platform's word for what is wrong" }
        problem: { type: string }
        clock_offset_seconds: { type: integer, description: The platform's clock minus the gateway's }
        actions:
          type: object
          additionalProperties:
            type: object
            required: [allowed_now, next_allowed_at, retry_after_seconds]
            properties:
              allowed_now: { type: boolean }
              next_allowed_at: { type: [string, 'null'], format: date-time }
              retry_after_seconds: { type: [integer, 'null'] }
              blocked_by: { type: string, description: 'A bucket, `window` or `suspension`' }
              window: { type: string }
