"""Loyalty points on top of the gateway. In this folder: `gateway dev --app app:app`."""

import asyncio

import strawberry
from sqlmodel import Field, Session, SQLModel, col, create_engine, select, update

from gateway import Context, Customer, Scope, create_app

Info = strawberry.Info[Context]
CENTS_PER_POINT = 10


class Points(SQLModel, table=True):
    """Holds nothing personal, so it may outlive an erasure."""

    livemode: bool = Field(primary_key=True)
    customer_id: str = Field(primary_key=True)
    count: int = 0


engine = create_engine("sqlite:///loyalty.db")
SQLModel.metadata.create_all(engine)


def read_points(livemode: bool, ids: list[str]) -> list[int]:
    theirs = select(Points).where(Points.livemode == livemode, col(Points.customer_id).in_(ids))
    with Session(engine) as session:
        found = {row.customer_id: row.count for row in session.exec(theirs)}
    return [found.get(id, 0) for id in ids]


def add_points(livemode: bool, id: str, count: int) -> None:
    its = update(Points).filter_by(livemode=livemode, customer_id=id)
    with Session(engine) as session, session.begin():
        if not session.exec(its.values(count=Points.count + count)).rowcount:
            session.add(Points(livemode=livemode, customer_id=id, count=count))


async def load_points(context: Context, ids: list[str]) -> list[int]:
    return await asyncio.to_thread(read_points, context.caller.livemode, ids)


@strawberry.type
class CustomerExtras:
    @strawberry.field(permission_classes=[Scope("customers:read", customer_tokens=True)])
    async def points(self, customer: strawberry.Parent[Customer], info: Info) -> int:
        return await info.context.loader(load_points).load(customer.id)


@strawberry.type
class Query:
    @strawberry.field(permission_classes=[Scope("customers:read")])
    async def top_customers(self, info: Info) -> list[Customer]:
        def read_ids() -> list[str]:
            ids = select(Points.customer_id).where(Points.livemode == info.context.caller.livemode)
            with Session(engine) as session:
                return list(session.exec(ids.order_by(col(Points.count).desc()).limit(10)))

        found = await asyncio.gather(*map(info.context.customer, await asyncio.to_thread(read_ids)))
        return [customer for customer in found if customer]


REWARD = """mutation($id: ID!, $amount: SafeInt!) {
  balanceAdjust(customer: $id, amount: $amount, currency: "usd", description: "Loyalty reward") {
    userErrors { message }
  }
}"""


@strawberry.type
class RewardPayload:
    customer: Customer | None = None
    errors: list[str] = strawberry.field(default_factory=list)


@strawberry.type
class Mutation:
    @strawberry.mutation(permission_classes=[Scope("billing:write")])
    async def reward(self, info: Info, id: strawberry.ID, points: int) -> RewardPayload:
        """Give points, and credit with them."""
        if points < 1:
            return RewardPayload(errors=["Give at least one point."])
        context = info.context
        data = await context.execute(REWARD, {"id": id, "amount": -points * CENTS_PER_POINT})
        if errors := data["balanceAdjust"]["userErrors"]:
            return RewardPayload(errors=[each["message"] for each in errors])
        await asyncio.to_thread(add_points, context.caller.livemode, id, points)
        return RewardPayload(customer=await context.customer(id))


app = create_app(query=Query, mutation=Mutation, extend={Customer: CustomerExtras})
